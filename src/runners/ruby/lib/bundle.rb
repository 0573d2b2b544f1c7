# frozen_string_literal: true

require_relative 'failure'

module GorgonRuby
  # Does what `bundle exec` would, where the project has a Gemfile.
  module Bundle
    # What Bundler sets for one machine and one folder.
    VARIABLES = /\A(BUNDLE_BIN_PATH|BUNDLE_GEMFILE|BUNDLE_LOCKFILE|BUNDLER_\w+|GEM_HOME|GEM_PATH|MANPATH|RUBYLIB|RUBYOPT|PATH)\z/

    class << self
      def enter(root)
        gemfile = ENV['BUNDLE_GEMFILE'].to_s.empty? ? find(root) : ENV['BUNDLE_GEMFILE']
        return unless gemfile

        ENV['BUNDLE_GEMFILE'] = File.expand_path(gemfile)
        require 'bundler'
        Bundler.ui.silence { Bundler.setup }
      rescue StandardError, ScriptError => e
        raise GorgonError, "Bundler cannot load #{gemfile}: #{e.message.strip}\nRun `bundle install` on that machine."
      end

      def entered?
        defined?(Bundler) && ENV.key?('BUNDLE_BIN_PATH')
      end

      private

      # Searches no higher than the project's root: above it, a listener has other files than the originator.
      def find(root, folder = Dir.pwd)
        found = %w[gems.rb Gemfile].map { |name| File.join(folder, name) }.find { |path| File.file?(path) }
        return found if found || File.identical?(folder, root) || folder == File.dirname(folder)

        find(root, File.dirname(folder))
      end
    end
  end
end
