# frozen_string_literal: true

require_relative 'trace'

module GorgonRuby
  module Observer
    # Puts a note before Ruby's own methods. It replaces them in place: minitest's `stub` would call a prepended
    # method for ever. It uses `def`, since a Ractor cannot call a method that was made from a block.
    module Wrap
      FOLDER = "#{__dir__}/"
      OWN = "#{File.expand_path('../..', __dir__)}/"

      class << self
        # Each call's arguments go to the block first. Methods that this Ruby lacks are left out.
        def before(owner, *names, &note)
          index = (@notes ||= []).push(note).size - 1
          names.each do |name|
            is_private = owner.private_method_defined?(name, false)
            next unless is_private || owner.method_defined?(name, false)

            redefine(owner, name, index)
            owner.send(:private, name) if is_private
          end
        end

        # For a method that is also a function of its module, as `system` is.
        def before_function(owner, *names, &note)
          [owner, owner.singleton_class].each { |each| before(each, *names, &note) }
        end

        def call(index, args)
          Trace.guard { @notes[index].call(args) }
        end

        # The file that made the call which is being noted. The spies of fork_safety.rb only pass a call on.
        def calling_file
          files = caller_locations(2, 16).map { |at| at.path.to_s }
          files.find { |file| !file.start_with?(FOLDER, '<internal:', "#{OWN}lib/fork_safety.rb") }.to_s
        end

        def gorgon_calling?
          calling_file.start_with?(OWN)
        end

        private

        def redefine(owner, name, index)
          original = "__gorgon_#{@count = @count.to_i + 1}"
          owner.alias_method(original, name)
          owner.send(:private, original)
          verbose = $VERBOSE
          $VERBOSE = nil
          owner.class_eval(<<~RUBY, __FILE__, __LINE__ + 1)
            def #{name}(*args, &block)
              ::GorgonRuby::Observer::Wrap.call(#{index}, args)
              #{original}(*args, &block)
            end
          RUBY
          owner.send(:ruby2_keywords, name)
        ensure
          $VERBOSE = verbose
        end
      end
    end
  end
end
