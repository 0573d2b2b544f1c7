# frozen_string_literal: true

require_relative 'failure'

# What a `callbacks_class_file` expects to find.
module Gorgon
  class DefaultCallbacks
    %i[before_originate after_sync before_creating_workers before_start
       after_complete after_creating_workers after_job_finishes].each { |name| define_method(name) {} }
  end

  class << self
    attr_accessor :callbacks

    # False in a process that runs the callbacks of another language's suite, or of the whole job.
    def ruby_suite?
      GorgonRuby.const_defined?(:Host, false)
    end
  end
end

module GorgonRuby
  # Runs those of a job's callbacks that are Ruby files, in this process.
  class Callbacks
    CLASS_FILE = 'callbacks_class_file'
    PREPARING = [CLASS_FILE, 'before_creating_workers', 'before_start'].freeze

    # `files` is the config's `job.callbacks`.
    def initialize(files, root)
      @files = (files || {}).select { |_, path| path.end_with?('.rb') }
      @root = root
    end

    def any?(name)
      @files.key?(CLASS_FILE) || @files.key?(name)
    end

    # Prints a line first, so that the report of a failure names a callback that hangs. It is shown nowhere else.
    def call(name)
      STDERR.puts "Running the #{name} callback." if any?(name)
      [CLASS_FILE, name].each { |key| call_one(key, name) }
    end

    # Returns what the class's method returned.
    def call_one(key, name)
      return unless @files.key?(key)
      return instance.then { |own| own.public_send(name) if own.respond_to?(name) } if key == CLASS_FILE

      autoload_open4
      load File.expand_path(@files[key], @root)
      nil
    rescue SystemExit => e
      raise GorgonError, "The #{name} callback (#{@files[key]}) exited with code #{e.status}." unless e.success?
    rescue SignalException
      raise
    rescue Exception => e
      raise GorgonError, "The #{name} callback (#{@files[key]}) failed: #{Failure.of(e)}"
    end

    def instance
      @instance ||= begin
        autoload_open4
        load File.expand_path(@files[CLASS_FILE], @root)
        Gorgon.callbacks or raise GorgonError, 'It must end with `Gorgon.callbacks = YourCallbacks.new`.'
      end
    end

    private

    # The original Gorgon gem loaded open4, and the callbacks that its `init rails` wrote rely on that.
    def autoload_open4
      return if Object.const_defined?(:Open4)

      $LOAD_PATH << File.expand_path('../compat', __dir__) if Gem::Specification.find_all_by_name('open4').empty?
      Object.autoload(:Open4, 'open4')
    end
  end
end
