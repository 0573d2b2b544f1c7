# frozen_string_literal: true

require_relative 'paths'

module GorgonRuby
  module Observer
    # Watches ENV.
    module Variables
      ASK_FOR_ONE = %i[[] fetch key? has_key? include? member? assoc delete].freeze
      ASK_FOR_SOME = %i[values_at slice].freeze
      ONLY_WRITE = %i[[]= store update merge! replace clear freeze rehash to_s clone dup].freeze
      # RubyGems reads these before the observer starts, and `File.expand_path` reads HOME unseen.
      READ_UNSEEN = %w[GEM_HOME GEM_PATH HOME].freeze
      # Bundler reads its settings from a copy.
      BUNDLER_SETTINGS = %w[APP_CONFIG DEPLOYMENT FROZEN GEMFILE ONLY PATH WITH WITHOUT].map { |name| "BUNDLE_#{name}" }
      BUNDLER = %r{/bundler(?:\.rb|/[\w/]+\.rb)\z}n

      class << self
        def watch
          names = READ_UNSEEN + BUNDLER_SETTINGS + ENV.keys.select { |name| name.start_with?('BUNDLE_') }
          names.each { |name| Trace.write(:variable, name) }
          env = ENV.singleton_class
          Wrap.before(env, *(env.instance_methods(false) - ASK_FOR_ONE - ASK_FOR_SOME - ONLY_WRITE)) { note_all }
          Wrap.before(env, *ASK_FOR_ONE) { |(name)| note(name) }
          Wrap.before(env, *ASK_FOR_SOME) { |some| some.each { |name| note(name) } }
        end

        # Bundler's copy of the variables matters once the project asks for it.
        def watch_bundler
          return if @bundler || !defined?(::Bundler.original_env)

          @bundler = true
          Wrap.before(::Bundler.singleton_class, :original_env, :unbundled_env, :clean_env) { note_all }
        end

        private

        def note(name)
          return if !(String === name) || Trace.known?(:variable, name)

          Trace.write(:variable, name.dup) unless Wrap.gorgon_calling?
        end

        # Gorgon and Bundler copy the variables to put them back, or to hand them to a worker.
        def note_all
          return if Trace.known?(:variables, '') || Wrap.gorgon_calling?

          file = Wrap.calling_file.b
          Trace.write(:variables, '') unless BUNDLER.match?(file) && !Paths.input?(file)
        end
      end
    end
  end
end
